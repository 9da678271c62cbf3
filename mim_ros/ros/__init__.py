"""The node and its parts. Only this folder needs rclpy."""
