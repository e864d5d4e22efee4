"""What is imposed on the solution as time goes back: obstacles, barriers, and what happens on dates."""
