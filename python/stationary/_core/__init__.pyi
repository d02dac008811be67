from . import coarse as coarse
from . import krylov as krylov
from . import pde as pde
from . import propagate as propagate
from . import reactions as reactions
from . import represent as represent
from . import traders as traders
