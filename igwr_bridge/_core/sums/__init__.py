"""Every sum over observations: Gaussian kernels against fixed moments, directly or in linear time."""
