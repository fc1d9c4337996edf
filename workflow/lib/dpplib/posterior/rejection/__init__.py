"""The paper's method: rejection of prior draws, then the GLM adjustment."""
