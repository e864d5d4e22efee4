"""The time integrators, by name."""

from engine.integrators.base import Integrator
from engine.integrators.methods.crank_nicolson import CRANK_NICOLSON
from engine.integrators.methods.dp5 import DP5
from engine.integrators.methods.etdrk2 import ETDRK2
from engine.integrators.methods.etdrk3 import ETDRK3
from engine.integrators.methods.etdrk4 import ETDRK4
from engine.integrators.methods.euler import EULER
from engine.integrators.methods.hochost4 import HOCHOST4
from engine.integrators.methods.lawson_euler import LAWSON_EULER
from engine.integrators.methods.norsett_euler import NORSETT_EULER
from engine.integrators.methods.rk4 import RK4

INTEGRATORS: dict[str, Integrator] = {
    method.name: method
    for method in (LAWSON_EULER, NORSETT_EULER, ETDRK2, ETDRK3, ETDRK4, HOCHOST4, EULER, RK4, DP5, CRANK_NICOLSON)
}
