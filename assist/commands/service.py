"""`blinkspeak service`: start the session at login, and again after a crash."""

from argparse import Namespace

from assist.commands.arguments import Commands, add_command, options_from


def add(commands: Commands) -> None:
    parser = add_command(
        commands,
        "service",
        "start the session at login, and again after a crash",
        main,
        "--lan --force --profile",
    )
    parser.add_argument("step", choices=("install", "remove", "show"))


def main(args: Namespace) -> None:
    from assist.guardian.dead_mans_switch import pending_message
    from assist.profile.running_session import RunningSession
    from assist.service import manage

    options = options_from(args, needs_profile=True)
    manage(options, args.step, args.lan, anyones=args.force)
    assert options.profile
    # The system has ended the session, which could not know that a person meant it.
    if args.step == "remove" and not RunningSession.on(options.profile):
        message = pending_message(options.profile.folder, options.profile.last_good_settings())
        if message:
            message.withdraw()
