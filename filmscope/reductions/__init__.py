"""Laboratory reductions. Each public module is one kind of `filmscope reduce`, and holds its method as functions."""
