from .policy import AdaptivePolicy as AdaptivePolicy
