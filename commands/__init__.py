"""The commands of the command line, one or two to a module.

They may import any folder of the package, but not `cli`. Each imports what is heavy only when it is
called, so that `--help` answers at once.
"""
