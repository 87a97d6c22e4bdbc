"""What runs inside kernels: values that write LLVM's instructions, their arithmetic, and the driver."""
