"""Questions asked of a whole project: tuning it, why it fails, what a spec costs."""
