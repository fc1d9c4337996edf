"""The keys of Snakemake's --config. The JSON schema is generated from these."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from dpplib.data.schema import AnyCase, Integer, validate
from dpplib.model.partitions import Grouping

Text = Annotated[str, BeforeValidator(str)]  # Snakemake makes a number of a folder named 2024


class WorkflowConfig(BaseModel):
    """Settings of the Snakemake targets."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    scale: Annotated[Literal["paper", "quick", "tiny"], AnyCase] = Field(
        description="The paper's sizes, a small version, or one just big enough to test."
    )
    grouping: Annotated[Grouping, AnyCase] = Field(
        description="Of the paper's experiments: as its program ran, or as its text states."
    )
    seed: Integer = Field(ge=0, description="Of the experiments; a study has its own.")
    alignments: Text | None = Field(
        default=None, description="A folder with the empirical alignments, or `download`."
    )
    study: Text | None = Field(default=None, description="The file for the target `study`.")
    results: Text = Field(description="The folder for all results.")
    work: Text | None = Field(
        default=None, description="For finished steps. Default: RESULTS/work."
    )

    @property
    def variant(self) -> str:
        """The name of the results' own folder."""
        return self.scale + ("_stated" if self.grouping == "stated" else "")


def check_config(config: dict[str, Any]) -> WorkflowConfig:
    return validate(WorkflowConfig, config, lambda keys: "In the workflow's config")
