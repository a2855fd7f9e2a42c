"""What is said and shown of forecasts, their record and alerts."""
