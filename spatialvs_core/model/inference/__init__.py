"""What is known beyond the estimate: intervals, area risks, held-out prediction and checks of fit."""
