"""One module per subcommand, found by `main`.

Its name is the subcommand's, and its docstring the help. It has ``configure(parser)``, and
``run(args, team)``, which returns a `Report`.
"""
