"""Clouds, files and bags in; messages and files out. Nothing here imports rclpy."""
