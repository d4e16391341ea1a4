COMMANDS = ()


def simulate() -> None: ...
