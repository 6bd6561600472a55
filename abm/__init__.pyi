from .endemic.agents import EndemicAgent as EndemicAgent
from .endemic.model import EndemicModel as EndemicModel
from .seasonal.agents import Outcome as Outcome
from .seasonal.agents import SeasonalAgent as SeasonalAgent
from .seasonal.agents import Strategy as Strategy
from .seasonal.model import SeasonalModel as SeasonalModel
