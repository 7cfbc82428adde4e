"""The direct solve of a large system in 3D: nested dissection, and multifrontal Cholesky."""
