"""The process that rings: the alarm, the phone, the ward and the carer's page. It loads no NumPy."""

__all__: list[str] = []
