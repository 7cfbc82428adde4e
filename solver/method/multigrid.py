import numpy as np, pyamg
from pyamg.relaxation.relaxation import gauss_seidel
class Multigrid:
    def __init__(self, A):
        self.m=m=A.blocksize[0]
        self.A=A.tocsr()
        from scipy import sparse
        C=sparse.csr_array((A.data[:,0,0].copy(),A.indices.copy(),A.indptr.copy())); C.sum_duplicates()
        self.ml=pyamg.smoothed_aggregation_solver(C,strength=("symmetric",{"theta":0.08}),max_coarse=500).aspreconditioner()
    def product(self,x): return self.A@x
    def cycle(self,r):
        if self.m==1: return self.ml@r
        x=np.zeros_like(r); gauss_seidel(self.A,x,r); x[::self.m]+=self.ml@(r-self.A@x)[::self.m]; gauss_seidel(self.A,x,r,sweep="backward"); return x
