"""What a researcher might write. Tests name these by class path."""

import torch
from lightning.pytorch import LightningDataModule, LightningModule

from rlnn.networks.checkpoint import add_entry
from rlnn.networks.stored import describe
from rlnn.training.module import RLNNModule


class Scaled(RLNNModule):
    def __init__(self, scale: float = 1.0, **kwargs):
        super().__init__(**kwargs)

    def measure(self, visits):
        measured = super().measure(visits)
        return measured | {"loss": self.hparams["scale"] * measured["loss"]}


class Shallow(torch.nn.Module):
    def __init__(self, outputs: int = 1):
        super().__init__()
        self.linear = torch.nn.LazyLinear(outputs)

    def forward(self, x, edge_index):
        return self.linear(x)


class Constant:
    def __init__(self, value: float = 0.0):
        self.value = value

    def __call__(self, visits, logits):
        return self.value + 0 * visits.energy.total(logits)


class Unrelated(LightningModule):
    """Shares no code with RLNNModule, and steps its optimiser by hand."""

    def __init__(self, problem: str = "mis", rate: float = 0.1):
        super().__init__()
        self.save_hyperparameters()
        self.automatic_optimization = False
        self.network = torch.nn.Linear(1, 1)

    def training_step(self, batch):
        self.optimizers().zero_grad()
        self.manual_backward(self.network(batch).square().sum())
        self.optimizers().step()

    def configure_optimizers(self):
        return torch.optim.SGD(self.parameters(), self.hparams["rate"])

    def on_save_checkpoint(self, checkpoint):
        add_entry(checkpoint, model=describe(self.hparams["problem"], {"name": "line"}))


class Ones(LightningDataModule):
    def __init__(self, count: int = 2):
        super().__init__()
        self.count = count

    def train_dataloader(self):
        return torch.utils.data.DataLoader(torch.ones(self.count, 1))
