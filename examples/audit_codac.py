"""Audits short observers written on codac, with boxes and with ellipsoids. Needs the extra [bench]."""

import codac
import numpy as np

import svocert
from svocert import testing

A, C, DISTURBANCE, NOISE = [[0.6, 0.4], [-0.5, 0.7]], [[1, 0]], 0.125, 0.25
GAIN = [0.5, -0.25]


class Boxes:
    """Interval arithmetic, which codac rounds outward."""

    def __init__(self):
        self.X = codac.IntervalVector([[-1, 1], [-1, 1]])

    def update(self, y):
        self.X[0] &= codac.Interval(y[0]).inflate(NOISE)
        return {"lower": list(self.X.lb()), "upper": list(self.X.ub())}

    def predict(self, u):
        self.X = (codac.IntervalMatrix(A) * self.X).inflate(DISTURBANCE)


class Ellipsoids:
    """A fixed gain K: x = (I − K C) x + K y − K n. codac adds the ellipsoids."""

    def __init__(self):
        self.E = self.around(1, 1)

    @staticmethod
    def around(*half_widths):
        """Return an ellipsoid through the corners of a box about the origin."""
        return codac.Ellipsoid(
            codac.Vector([0, 0]), codac.Matrix(np.diag(np.sqrt(2) * np.array(half_widths)).tolist())
        )

    @staticmethod
    def mapped(E, M, offset):
        return codac.Ellipsoid(M * E.mu + offset, M * E.G)

    def update(self, y):
        K = np.array(GAIN)
        kept, offset = codac.Matrix((np.eye(2) - np.outer(K, C)).tolist()), codac.Vector((K * y[0]).tolist())
        self.E = self.mapped(self.E, kept, offset) + self.around(*abs(K) * NOISE)
        return self.E

    def predict(self, u):
        moved = self.mapped(self.E, codac.Matrix(A), codac.Vector([0, 0]))
        self.E = moved + self.around(DISTURBANCE, DISTURBANCE)


class LinearMapping(Ellipsoids):
    """The same, with codac's own function for the image of an ellipsoid."""

    mapped = staticmethod(codac.linear_mapping)


problem = svocert.Problem(
    A=A,
    L=np.eye(2),
    C=C,
    disturbance=[DISTURBANCE] * 2,
    noise=[NOISE],
    initial={"lower": [-1, -1], "upper": [1, 1]},
)
draw, x, outputs = np.random.default_rng(0), np.array([0.5, -0.5]), []
for _ in range(30):
    outputs.append(x[0] + draw.uniform(-NOISE, NOISE))
    x = A @ x + draw.uniform(-DISTURBANCE, DISTURBANCE, 2)

for observer in (Boxes, Ellipsoids, LinearMapping):
    try:
        steps = testing.assert_sound(observer(), problem, svocert.Log(problem, y=outputs)).steps
        widest = max(step["width_ratio"] for step in steps)
        print(
            f"{observer.__name__}: {len(steps)} sets are sound, and at most {widest:.2f} times as wide as the truth"
        )
    except (AssertionError, svocert.InputError) as error:
        print(f"{observer.__name__}: {error}")
