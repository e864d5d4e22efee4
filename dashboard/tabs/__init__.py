"""A folder for each tab, and nothing else. No tab imports another; what they share is in `dashboard.views`."""
