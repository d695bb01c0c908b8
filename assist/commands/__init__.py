"""One module for each command.

Each has `add(commands)`, which declares the command and its arguments, and `main(args)`, which runs it.
All the modules are imported for every command, so each imports its heavy libraries only inside `main`.
"""
