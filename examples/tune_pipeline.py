"""Tune a scikit-learn pipeline on the wine data set that ships with it.

The space is mixed and conditional: each parameter exists only with the step that uses it, so no
evaluation is spent on a change that the pipeline would ignore.
"""

from sklearn.base import clone
from sklearn.datasets import load_wine
from sklearn.decomposition import PCA
from sklearn.model_selection import cross_val_score, train_test_split
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import MinMaxScaler, RobustScaler, StandardScaler
from sklearn.svm import SVC

import mveda
from mveda import Integer, Real, Space, When

X, X_test, y, y_test = train_test_split(*load_wine(return_X_y=True), random_state=0)
default = Pipeline([("scale", None), ("reduce", None), ("model", KNeighborsClassifier())])
pca, knn, svm = PCA(), KNeighborsClassifier(), SVC()


def is_slow(point):
    """An SVM can take minutes to fit features that are not scaled."""
    return point["model"] is svm and point["scale"] is None


# A choice can be any object, and the names are the pipeline's own parameters.
space = Space(
    {
        "scale": [None, StandardScaler(), MinMaxScaler(), RobustScaler()],
        "reduce": [None, pca],
        "reduce__n_components": When("reduce", [pca], Integer(2, 10)),
        "model": [knn, svm],
        "model__n_neighbors": When("model", [knn], Integer(1, 30, log=True)),
        "model__weights": When("model", [knn], ["uniform", "distance"]),
        "model__C": When("model", [svm], Real(1e-2, 1e3, log=True)),
        "model__kernel": When("model", [svm], ["linear", "rbf", "poly"]),
        "model__gamma": When("model__kernel", ["rbf", "poly"], Real(1e-3, 1, log=True)),
        "model__degree": When("model__kernel", ["poly"], Integer(2, 4)),
    },
    forbid=is_slow,
)


def build(point):
    # The steps are cloned, as setting their parameters would change the choices themselves.
    return clone(default).set_params(**clone(point, safe=False))


def accuracy(point):
    return cross_val_score(build(point), X, y, cv=4).mean()


result = mveda.maximize(accuracy, space, budget=60, rng=0)
print(result.x)
print(f"cross-validated accuracy: {result.fun:.3f}")
for name, pipeline in ("default", default), ("tuned", build(result.x)):
    print(f"held-out accuracy, {name}: {pipeline.fit(X, y).score(X_test, y_test):.3f}")
