"""What one does with a model: designs of experiments, and optimisation."""
