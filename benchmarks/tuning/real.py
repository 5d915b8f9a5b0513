"""Recordings of real talkers, in the form of the random ones."""

from dataclasses import fields, replace

import numpy as np
import parselmouth
from corpus import NASALS, VOWELS
from scipy import ndimage, signal
from talkers import PAIRS, RATE, STEP, Speech, through_tract

FREQUENCIES = ("formants", "bandwidths", "f0", "zeros", "nasal_pole")


def unlabelled(samples):
    points = len(samples) // STEP
    blank = lambda *shape: np.full((points, *shape), np.nan)  # noqa: E731
    return Speech(
        samples[: points * STEP] / samples.std(), blank(6), blank(6), np.zeros(points), blank(),
        blank(), blank(PAIRS), blank(PAIRS), blank(), blank(),
    )  # fmt: skip


def with_pitch(speech):
    """Praat's pitch on the clean audio, where it is near the talker's usual and not at an edge."""
    pitch = parselmouth.Sound(speech.samples, RATE).to_pitch(0.01, 70, 600)
    rows = np.rint((np.arange(len(speech.f0)) * STEP / RATE - pitch.x1) / pitch.dx).astype(int)
    f0 = pitch.selected_array["frequency"][rows.clip(0, pitch.nx - 1)]
    inside = (rows >= 0) & (rows < pitch.nx)
    if f0.any():
        usual = inside & (abs(np.log(np.maximum(f0, 1) / np.median(f0[f0 > 0]))) < 0.4)
        speech.f0[usual], speech.voiced[usual] = f0[usual], 1
    speech.voiced[inside & ~ndimage.binary_dilation(f0 > 0, iterations=12)] = 0
    return speech


def from_vowel(vowel):
    """The labels hold from the first labelled time to the last."""
    speech = with_pitch(unlabelled(vowel.samples))
    time = np.arange(len(speech.f0)) * STEP / RATE
    inside = (time > vowel.times[0] - 0.006) & (time < vowel.times[-1] + 0.006)
    for k in range(3):
        speech.formants[inside, k] = np.interp(time[inside], vowel.times, vowel.formants[:, k])
    speech.weight[inside], speech.antiformant[inside] = 1, 0
    return speech


def from_sentence(sentence):
    """A nasal has an antiformant, and a vowel with no nasal beside it has none."""
    speech = with_pitch(unlabelled(sentence.samples))
    labels = [label for _, _, label in sentence.phones]
    for k, (start, end, label) in enumerate(sentence.phones):
        margin = 0.25 * (end - start)
        middle = slice(round((start + margin) * RATE / STEP), round((end - margin) * RATE / STEP))
        if label in NASALS:
            speech.antiformant[middle] = 1
        elif label in VOWELS and NASALS.isdisjoint(labels[max(k - 1, 0) : k + 2]):
            speech.antiformant[middle], speech.weight[middle] = 0, 1
    return speech


def take(speech, points, samples):
    tracks = {field.name: getattr(speech, field.name)[points] for field in fields(Speech)[1:]}
    return Speech(samples, **tracks)


def cut(speech, first, count):
    return take(speech, slice(first, first + count), speech.samples[first * STEP :][: count * STEP])


def rescaled(speech, fortieths):
    """Played at another speed, it is a larger or a smaller talker."""
    samples, factor = signal.resample_poly(speech.samples, 40, fortieths), fortieths / 40
    points = np.arange(len(samples) // STEP)
    nearest = np.minimum(np.rint(points * factor).astype(int), len(speech.f0) - 1)
    speech = take(speech, nearest, samples[: len(points) * STEP])
    return replace(speech, **{name: getattr(speech, name) * factor for name in FREQUENCIES})


def reshaped(speech, factors):
    """Another vowel in the same voice: zeros cancel the formants, and poles replace them."""
    known = np.flatnonzero(~np.isnan(speech.formants[:, :3]).any(axis=1))
    if len(known) < 0.9 * speech.weight.sum():
        return speech
    points = np.arange(len(speech.f0))
    old = np.transpose([np.interp(points, known, track) for track in speech.formants[known, :3].T])
    new = old * factors
    if np.diff(new).min() < 180 or new[:, 0].min() < 230:
        return speech
    poles, zeros = (np.stack([each, 75 + 0.03 * each], axis=-1) for each in (new, old))
    samples = through_tract(speech.samples, poles, zeros, 0 * speech.samples, np.zeros(3))
    formants = speech.formants * np.r_[factors, 1, 1, 1]
    return replace(speech, samples=samples / samples.std(), formants=formants)


def backwards(speech):
    return take(speech, slice(None, None, -1), speech.samples[::-1])


def joined(pieces):
    return Speech(
        *(
            np.concatenate([getattr(piece, field.name) for piece in pieces])
            for field in fields(Speech)
        )
    )
