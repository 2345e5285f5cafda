"""From typed blocks to LLVM's intermediate representation, and on to an object file."""
