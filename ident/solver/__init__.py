"""The cascade, Marquardt's method and the other minimisers."""
