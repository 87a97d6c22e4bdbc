"""The language of kernels: expressions, and a few typed statements. Nothing here knows of LLVM."""
