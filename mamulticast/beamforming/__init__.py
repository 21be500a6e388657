"""With the antennas fixed, find the beam.

Functions here take normalised channels ``h`` of shape (K, N) and return unit beams of shape (N,),
so that user k's SNR is ``abs(h[k].conj() @ beam) ** 2``.
"""
