"""The kernels of one Markov chain over gene trees and their parameters."""
