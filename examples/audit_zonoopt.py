"""Audits ZonoOpt's bounding boxes on the mass-spring-dashpot. Needs the extra [bench]."""

import numpy as np
import zonoopt
from scipy.linalg import expm
from scipy.sparse import csc_matrix

import svocert

sampled = expm(0.5 * np.array([[0, 1, 0], [-3, -0.1, 1], [0, 0, 0]]))
A, L, C = sampled[:2, :2], sampled[:2, 2:], np.array([[1.0, 0]])
problem = svocert.Problem(
    A=A, L=L, C=C, disturbance=[1], noise=[0.1], initial={"lower": [-10, -10], "upper": [10, 10]}
)

draw, x, outputs = np.random.default_rng(0), np.array([5.0, 0]), []
for _ in range(30):
    outputs.append(x[0] + draw.uniform(-0.1, 0.1))
    x = A @ x + L[:, 0] * draw.uniform(-1, 1)

X, boxes = zonoopt.Zono(csc_matrix(10 * np.eye(2)), np.zeros(2)), []
for y in outputs:
    X = zonoopt.intersection(X, zonoopt.Zono(csc_matrix([[0.1]]), [y]), csc_matrix(C))
    box = X.bounding_box()
    boxes.append({"lower": box.lower(), "upper": box.upper()})
    X = zonoopt.minkowski_sum(zonoopt.affine_map(X, csc_matrix(A)), zonoopt.Zono(csc_matrix(L), np.zeros(2)))

result = svocert.audit(problem, svocert.Log(problem, y=outputs), boxes)
misses = [step["miss"] for step in result.steps if step["verdict"] == "unsound"]
print(f"{result.verdict}: {len(misses)} of {len(boxes)} boxes lose a real trajectory")
if misses:
    print(
        f"median miss {np.median(misses):.1e}, largest {max(misses):.1e}; eps* to cover them: {result.epsilon}"
    )
