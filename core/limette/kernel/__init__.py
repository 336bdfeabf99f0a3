"""The compiled kernel: what runs per inference or per fact."""
