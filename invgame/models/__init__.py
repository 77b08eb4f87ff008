"""The paper's two models, written with the public API as any user's model would be."""
