"""The paper's equations as they are written, on pixels, with a column for each sample. Nothing here is made fast."""

import numpy as np


def largest_entry(matrix):
    return np.abs(matrix).max()


def longest_column(matrix):
    return np.linalg.norm(matrix, axis=0).max()


def solve_class(X, other_classes, lam, eta, residual_size=largest_entry, max_iter=1000):
    """Algorithm 1 for one class, given XⱼZⱼ for each other class. Returns Z, E and the number of iterations."""
    n = X.shape[1]
    Z, J, Y2 = np.eye(n), np.zeros((n, n)), np.zeros((n, n))
    E, Y1 = np.zeros_like(X), np.zeros_like(X)
    mu, rho, mu_max, epsilon = 1e-6, 1.1, 1e10, 1e-3
    sigma = np.linalg.norm(X, 2) ** 2 + 1
    incoherence = sum((B.T @ B for B in (D.T @ X for D in other_classes)), np.zeros((n, n)))

    iterations = 0
    while iterations < max_iter:
        iterations += 1
        # Equation 11
        gradient = mu * (-X.T @ (X - X @ Z - E + Y1 / mu) + (Z - J + Y2 / mu))
        U, s, Vt = np.linalg.svd(Z - gradient / (mu * sigma))
        Z = U @ np.diag(np.maximum(s - 1 / (mu * sigma), 0)) @ Vt
        # Equation 12
        J = np.linalg.solve(eta * incoherence + mu * np.eye(n), mu * Z + Y2)
        # Equation 13
        unexplained = X - X @ Z
        Q = unexplained + Y1 / mu
        lengths = np.linalg.norm(Q, axis=0)
        E = Q * np.array([1 - lam / mu / length if length > lam / mu else 0 for length in lengths])

        residual = unexplained - E
        Y1 = Y1 + mu * residual
        Y2 = Y2 + mu * (Z - J)
        mu = min(rho * mu, mu_max)
        if residual_size(residual) < epsilon and largest_entry(Z - J) < epsilon:
            break
    return Z, E, iterations


def solve_classes(classes, lam, eta, residual_size=largest_entry):
    """Each class's Z, solved in order. A class that has not been reached yet has Z = I."""
    clean, representations = list(classes), []
    for i, X in enumerate(classes):
        Z, _, _ = solve_class(X, clean[:i] + clean[i + 1 :], lam, eta, residual_size)
        clean[i] = X @ Z
        representations.append(Z)
    return representations


def classify(classes, probes, lam, eta, beta, dimension):
    """Algorithm 2, with the feature scaling of docs/method.md. Returns each probe's class."""
    X = np.hstack(classes)
    labels = np.concatenate([np.full(Xi.shape[1], i) for i, Xi in enumerate(classes)])
    Y = np.hstack([Xi @ Zi for Xi, Zi in zip(classes, solve_classes(classes, lam, eta), strict=True)])
    P = Y @ np.linalg.pinv(X)

    eigenfaces = np.linalg.svd(Y, full_matrices=False)[0][:, :dimension]
    spread = np.sqrt(np.mean((eigenfaces.T @ X) ** 2, axis=1, keepdims=True))
    A = eigenfaces.T @ X / spread
    A = A / np.linalg.norm(A, axis=0)

    identities = []
    for y in (eigenfaces.T @ (P @ probes) / spread).T:
        rho = np.linalg.solve(A.T @ A + beta * np.eye(A.shape[1]), A.T @ y)
        members = [labels == i for i in range(len(classes))]
        identities.append(np.argmin([np.linalg.norm(y - A[:, i] @ rho[i]) / np.linalg.norm(rho[i]) for i in members]))
    return np.array(identities)
