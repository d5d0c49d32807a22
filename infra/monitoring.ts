import { Duration } from 'aws-cdk-lib';
import {
  Alarm,
  GraphWidget,
  LogQueryWidget,
  Metric,
  TextWidget,
  TreatMissingData,
  type IAlarmAction,
  type IMetric,
  type IWidget,
} from 'aws-cdk-lib/aws-cloudwatch';
import type { ILogGroup } from 'aws-cdk-lib/aws-logs';
import type { IQueue } from 'aws-cdk-lib/aws-sqs';
import type { IStateMachine } from 'aws-cdk-lib/aws-stepfunctions';
import { Construct } from 'constructs';
import { METRICS } from '../src/aws/names.js';

interface MonitoringProps {
  /** `<lake>/<pipeline>`, as its logs and metrics have it. */
  readonly service: string;
  readonly stateMachine: IStateMachine;
  readonly deadLetters: IQueue;
  readonly logGroup: ILogGroup;
  readonly alarmActions: readonly IAlarmAction[];
}

/** A pipeline's alarms, and its row of the lake's dashboard. */
export class Monitoring extends Construct {
  readonly alarms: readonly Alarm[];
  readonly widgets: readonly IWidget[];

  constructor(
    scope: Construct,
    id: string,
    { service, stateMachine, deadLetters, logGroup, alarmActions }: MonitoringProps,
  ) {
    super(scope, id);
    const own = (metricName: string): Metric =>
      new Metric({ namespace: METRICS.namespace, metricName, dimensionsMap: { service }, statistic: 'Sum' });
    const alarm = (name: string, metric: IMetric, description: string): Alarm => {
      const made = new Alarm(this, name, {
        metric,
        alarmDescription: `${service}: ${description}`,
        threshold: 1,
        evaluationPeriods: 1,
        treatMissingData: TreatMissingData.NOT_BREACHING,
      });
      if (alarmActions.length > 0) made.addAlarmAction(...alarmActions);
      return made;
    };
    this.alarms = [
      alarm('FailedRuns', stateMachine.metricFailed(), 'a run failed.'),
      alarm('UndeliveredReports', own(METRICS.untold), 'the report of a run could not be delivered.'),
      alarm(
        'DeadLetters',
        deadLetters.metricApproximateNumberOfMessagesVisible(),
        'an event could not start a run. The next run that does start catches up.',
      ),
    ];

    const graph = (title: string, left: IMetric[], right: IMetric[] = []): GraphWidget =>
      new GraphWidget({ title, left, right, width: 8, period: Duration.hours(1) });
    this.widgets = [
      new TextWidget({ markdown: `## ${service}`, width: 24, height: 1 }),
      graph('Runs', [stateMachine.metricSucceeded(), stateMachine.metricFailed()], [stateMachine.metricTime()]),
      graph('Tasks', [own(METRICS.built), own(METRICS.failed)]),
      graph('Rows', [own(METRICS.rows)], [own(METRICS.setAside)]),
      new LogQueryWidget({
        title: 'Errors',
        logGroupNames: [logGroup.logGroupName],
        queryLines: [
          'filter level = "ERROR"',
          'fields @timestamp, runId, job, task.date, coalesce(task.error.message, message)',
          'sort @timestamp desc',
          'limit 20',
        ],
        width: 24,
      }),
    ];
  }
}
