"""The fixture for tests of letters. Outside pytest, write `with MailServers() as servers:`."""

import pytest
from testbed.mail_servers import MailServers


@pytest.fixture(scope="module")
def mail_servers():
    with MailServers() as servers:
        yield servers
