"""PyG's GIN on a PyG dataset, under a plain Lightning Trainer.

python examples/plain_trainer.py
"""

import lightning
from torch_geometric.datasets import FakeDataset
from torch_geometric.nn import GIN

import rlnn

lightning.seed_everything(0)
graphs = FakeDataset(num_graphs=40, avg_num_nodes=50, avg_degree=5, num_channels=0)

module = rlnn.RLNNModule("mis", network=GIN(-1, 32, 3, 1), learning_rate=2e-3, steps=30)
data = rlnn.RolloutDataModule(graphs, graphs_per_batch=4, steps=10)
trainer = lightning.Trainer(max_epochs=3, callbacks=[rlnn.SolveGraphs()], log_every_n_steps=8)
trainer.fit(module, data)
trainer.save_checkpoint("gin.ckpt")

print("the live module:", rlnn.solve(graphs[0], "mis", checkpoint=module, seed=0).objective)
print("its checkpoint: ", rlnn.solve(graphs[0], "mis", checkpoint="gin.ckpt", seed=0).objective)
