"""The engines. Each turns one type of request into a plan that ends at rest."""
