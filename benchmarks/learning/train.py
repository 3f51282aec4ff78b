"""Trains PPO on a scenario's first eight months, and scores it on the four weeks that follow.

It runs in an environment of its own, which has Stable-Baselines3 beside this package.
"""

import json
import sys
import time

import stable_baselines3 as sb3
import torch
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

from mosaik_microgrid import make_env, score

file, steps, seed, *overrides = sys.argv[1:]
torch.set_num_threads(1)


def training_env():
    return make_env(file, ["store"], [*overrides, "duration=244d"], episode="7d", forecast_steps=12)


check_env(training_env())
envs = VecNormalize(DummyVecEnv([training_env] * 4))
began = time.perf_counter()
model = sb3.PPO("MlpPolicy", envs, seed=int(seed)).learn(int(steps))
seconds = time.perf_counter() - began

unseen = make_env(file, ["store"], [*overrides, "start=2024-09-01", "duration=28d"], forecast_steps=12)
table = score(unseen, lambda seen: model.predict(envs.normalize_obs(seen), deterministic=True)[0])
resting = score(unseen, lambda seen: [0], schedule=[])
figures = {key: table[key].to_dict() for key in ("total", "regret", "status")}
print(
    json.dumps(
        figures | {"resting": resting["regret"]["policy"], "seconds": seconds, "version": sb3.__version__}
    )
)
