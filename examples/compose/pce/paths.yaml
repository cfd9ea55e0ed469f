# Both PCEs follow this file. Edit it, and the one that holds the delegation sends the change.
paths:
  - endpoint: 192.0.2.3
    labels: [16002, 16003]
