"""What maxtoll is compared with, written plainly and without its code."""
