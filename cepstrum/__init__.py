"""Samples -> frames -> pitch and envelope -> cepstrum -> minimum-phase target."""
