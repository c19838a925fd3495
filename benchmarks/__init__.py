"""Speed and memory, each as a ratio beside a peer or baseline in the same run."""
