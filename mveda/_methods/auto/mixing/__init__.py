"""The search for variables that belong together: `phase` mixes along the trees of `linkage`."""
