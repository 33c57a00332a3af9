"""An ensemble of mixture density networks (Bishop 1994): the law of summaries, given parameters.

Each network has two hidden layers. It gives the weights of a few multivariate t distributions, and
their centres and scales. A component has correlations of its own, and one more direction of shared
variation that depends on the parameters. One further weight is the chance that a population fails
to give its data. Arrays have the members first and the examples last.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float32]
Weights: TypeAlias = dict[str, Array]

_WIDTH = 48
#: With heavy tails, one odd population does not decide the posterior.
_DEGREES_OF_FREEDOM = 12
_LOG_SCALES = (-8, 3)


class Examples(NamedTuple):
    #: Members × parameters × examples.
    inputs: Array
    #: Members × summaries × examples. Where a summary is not known, both have 0.
    summaries: Array
    is_known: Array
    #: Members × examples.
    has_failed: NDArray[np.bool_]


class Mixture(NamedTuple):
    #: Members × components × examples. The last component is that of failure.
    log_weights: Array
    #: Members × components × summaries × examples.
    centres: Array
    log_scales: Array
    factors: Array
    #: Members × components × summaries × summaries: a triangular matrix that decorrelates.
    whitening: Array


def initial_weights(
    members: int, components: int, inputs: int, summaries: int, rng: np.random.Generator
) -> Weights:
    outputs = components * (1 + 3 * summaries) + 1
    weights = {"whitening": np.zeros((members, components, summaries, summaries))}
    layers = [(inputs, _WIDTH, 1.0, 0.5), (_WIDTH, _WIDTH, 1.4, 0.1), (_WIDTH, outputs, 0.1, 0.2)]
    for layer, (before, after, gain, bias) in enumerate(layers):
        weights[f"matrix {layer}"] = rng.normal(0, gain / before**0.5, (members, after, before))
        weights[f"bias {layer}"] = rng.normal(0, bias, (members, after, 1))
    weights["bias 2"][:, components] = -5  # Failures are rare.
    return {name: values.astype(np.float32) for name, values in weights.items()}


def mixture_at(weights: Weights, inputs: Array) -> Mixture:
    return _mixture(weights, _layers(weights, inputs)[0][-1])


def log_densities(mixture: Mixture, summaries: Array, is_known: Array, resolution: Array) -> Array:
    """Members × populations × examples, up to a constant, for several populations at each example.

    ``summaries`` and ``is_known`` broadcast to members × summaries × populations × examples.
    """
    return np.asarray(_log_sum(_Terms(mixture, summaries, is_known, resolution).log_parts))


def losses(weights: Weights, examples: Examples, resolution: Array) -> Array:
    """Members × examples: the negative log-likelihoods."""
    mixture = mixture_at(weights, examples.inputs)
    given = examples.summaries[:, :, None], examples.is_known[:, :, None]
    found = log_densities(mixture, *given, resolution)[:, 0]
    return -np.where(examples.has_failed, mixture.log_weights[:, -1], found)


def gradients(weights: Weights, examples: Examples, resolution: Array) -> Weights:
    """Of the sum of :func:`losses`."""
    layers, slopes = _layers(weights, examples.inputs)
    mixture = _mixture(weights, layers[-1])
    given = examples.summaries[:, :, None], examples.is_known[:, :, None]
    terms = _Terms(mixture, *given, resolution)
    has_failed = examples.has_failed[:, None]
    shares = np.exp(terms.log_parts - _log_sum(terms.log_parts)[:, None])[:, :, 0] * ~has_failed
    by_logit = np.exp(mixture.log_weights) - np.concatenate([shares, has_failed], axis=1)
    by_parts, by_whitening = terms.gradients(shares[:, :, None, None])

    members, _, count = by_logit.shape
    upstream = np.concatenate(
        [by_logit, *(x.reshape(members, -1, count) for x in by_parts)], axis=1
    )
    found = {"whitening": np.tril(by_whitening, -1)}
    for layer in (2, 1, 0):
        found[f"matrix {layer}"] = upstream @ layers[layer].mT
        found[f"bias {layer}"] = upstream.sum(axis=2, keepdims=True)
        if layer:
            upstream = (weights[f"matrix {layer}"].mT @ upstream) * slopes[layer - 1]
    return found


def moments(mixture: Mixture) -> tuple[Array, Array]:
    """Members × summaries × examples: the means and variances, for a population that lives."""
    shares = mixture.log_weights[:, :-1]
    shares = np.exp(shares - _log_sum(shares)[:, None])[:, :, None]
    colouring = np.linalg.inv(mixture.whitening)
    own = np.sum(colouring**2, axis=3, keepdims=True) + (colouring @ mixture.factors) ** 2
    own *= np.exp(2 * mixture.log_scales) * (_DEGREES_OF_FREEDOM / (_DEGREES_OF_FREEDOM - 2))
    means = np.sum(shares * mixture.centres, axis=1)
    return means, np.sum(shares * (own + (mixture.centres - means[:, None]) ** 2), axis=1)


def _layers(weights: Weights, inputs: Array) -> tuple[list[Array], list[Array]]:
    """The inputs and each layer's outputs, and the slopes of the hidden layers' activation."""
    layers, slopes = [inputs], []
    for layer in (0, 1):
        total = weights[f"matrix {layer}"] @ layers[-1] + weights[f"bias {layer}"]
        root = np.sqrt(total * total + 1)  # A smooth rectifier that needs no exponential.
        layers.append((root + total) * 0.5 - 0.5)
        slopes.append((layers[-1] + 0.5) / root)
    return [*layers, weights["matrix 2"] @ layers[-1] + weights["bias 2"]], slopes


def _mixture(weights: Weights, outputs: Array) -> Mixture:
    whitening = weights["whitening"]
    members, components, summaries, _ = whitening.shape
    logits = outputs[:, : components + 1]
    parts = outputs[:, components + 1 :].reshape(members, 3, components, summaries, -1)
    return Mixture(
        logits - _log_sum(logits)[:, None],
        parts[:, 0],
        parts[:, 1].clip(*_LOG_SCALES),
        parts[:, 2],
        whitening + np.eye(summaries, dtype=whitening.dtype),
    )


class _Terms:
    """Each component's log density. Axes: members, components, summaries, populations, examples.

    A summary that is not known is left out, and predicts nothing of the others. Each summary counts
    as if it were blurred by its resolution, or a component could shrink onto a common value.
    """

    def __init__(self, mixture: Mixture, summaries: Array, is_known: Array, resolution: Array):
        self._known, self._whitening = is_known[:, None], mixture.whitening
        log_scales = mixture.log_scales[..., None, :]
        self._inverse_scales = np.exp(-log_scales) * self._known
        self._scaled = (summaries[:, None] - mixture.centres[..., None, :]) * self._inverse_scales
        self._white = _times(self._whitening, self._scaled) * self._known
        self._factors = mixture.factors[..., None, :] * self._known
        self._stretch = 1 + _dot(self._factors, self._factors)
        self._along = _dot(self._white, self._factors) / self._stretch
        self._blur = (resolution[:, None, None] * self._inverse_scales) ** 2
        self._lengths = np.sum(self._whitening**2, axis=2)[..., None, None]
        self._distance = _dot(self._white, self._white) - self._along**2 * self._stretch
        self._distance = self._distance.clip(min=0) + _dot(self._blur, self._lengths)
        self._power = (_DEGREES_OF_FREEDOM + self._known.sum(axis=2, keepdims=True)) / 2
        log_size = _dot(log_scales, self._known) + np.log(self._stretch) / 2
        log_shape = -self._power * np.log1p(self._distance / _DEGREES_OF_FREEDOM)
        self.log_parts = mixture.log_weights[:, :-1, None] + (log_shape - log_size)[:, :, 0]

    def gradients(self, shares: Array) -> tuple[list[Array], Array]:
        """Of −Σ shares × log_parts: by centres, log scales and factors, and by the whitening."""
        pull = 2 * shares * self._power / (_DEGREES_OF_FREEDOM + self._distance)
        by_white = pull * (self._white - self._along * self._factors)
        by_factors = shares / self._stretch * self._factors - self._along * by_white
        by_scaled, blur = _times(self._whitening.mT, by_white), pull * self._blur
        by_scales = shares * self._known - by_scaled * self._scaled - blur * self._lengths
        by_whitening = by_white[..., 0, :] @ self._scaled[..., 0, :].mT
        by_whitening += self._whitening * blur.sum(axis=(3, 4))[:, :, None]
        return [-by_scaled * self._inverse_scales, by_scales, by_factors], by_whitening


def _times(matrices: Array, vectors: Array) -> Any:
    return (matrices @ vectors.reshape(*vectors.shape[:3], -1)).reshape(vectors.shape)


def _dot(first: Array, second: Array) -> Any:
    return np.einsum("mksnb,mksnb->mknb", first, second)[:, :, None]


def _log_sum(logs: Array) -> Any:
    """Over components. SciPy's takes several times as long on arrays this small."""
    largest = logs.max(axis=1)
    return largest + np.log(np.exp(logs - largest[:, None]).sum(axis=1))
