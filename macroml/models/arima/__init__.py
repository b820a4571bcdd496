"""The seasonal ARIMA model, its likelihood and its Kalman filter."""
