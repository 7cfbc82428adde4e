"""Flow that is nonlinear or stores water, solved by Newton's method on the linear operators."""
