"""Small neural networks that give quantiles: one pretrained, and one for each panel."""
