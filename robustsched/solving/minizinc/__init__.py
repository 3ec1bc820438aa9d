"""The MiniZinc back end: any solver of a native MiniZinc, or of the WebAssembly build."""
